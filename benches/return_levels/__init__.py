"""Studies of `ft.annual_maximum`."""

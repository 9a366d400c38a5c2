"""Return levels of a series: the law of a year's maximum, from peaks or from block maxima."""

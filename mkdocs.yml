site_name: fartail
strict: true
theme: readthedocs
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
markdown_extensions: [pymdownx.superfences]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            docstring_style: numpy
            docstring_options: {warnings: false}
            # The export list loads its names on first use, so the built package is inspected.
            force_inspection: true
            extensions: [scripts/fence_examples.py]
            show_source: false
            show_bases: false
            inherited_members: true
            show_root_heading: true
            filters: ["!^_"]
nav:
  - Guide:
      - index.md
      - annual.md
      - treaty-and-capital.md
      - programmes.md
      - rating-factors.md
      - trading-book.md
      - volatility.md
      - return-levels.md
      - choosing-a-measure.md
      - incomplete-data.md
  - Reference:
      - api.md
      - estimation.md
      - distortions.md
      - expectiles.md
      - backtesting.md
      - joint-tails.md
      - covariates.md
      - large-data.md
      - plots.md
      - command-line.md
      - files.md
      - saved-fits.md
      - diagnostics.md
      - issue-codes.md
      - papers.md
      - upgrading.md
      - architecture.md
  - Validation:
      - default.md
      - regression.md
      - dependence.md
      - bootstrap.md
      - variances.md
      - published-studies.md
      - performance.md

site_name: fertility-forecast
theme:
  name: readthedocs
  highlightjs: false
nav:
  - index.md
  - Using it:
      - data.md
      - reading.md
      - outputs.md
      - latest.md
      - report.md
      - charts.md
      - diagnostics.md
      - scenarios.md
      - population.md
      - backtest.md
      - many-populations.md
      - regions.md
  - The models:
      - models.md
      - reference.md
      - pooled-model.md
      - tempo-model.md
      - cohort-model.md
      - regions-model.md
      - accuracy.md
      - speed.md
  - Other analyses:
      - measures.md
      - histories.md
  - Reference:
      - glossary.md
      - api.md
      - saved-format.md
      - architecture.md
validation:
  omitted_files: warn
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            show_root_heading: true
            show_source: false
            show_bases: false
            members_order: source
            filters: ["!^_"]
            docstring_options:
              warnings: false

site_name: fertility-forecast
theme:
  name: readthedocs
  highlightjs: false
extra_css: [manual.css]
nav:
  - Start here: index.md
  - Tutorial: tutorial.md
  - For analysts:
      - download.md
      - report.md
      - scenarios.md
      - many-populations.md
  - For planners:
      - planning.md
      - regions.md
  - For offices:
      - data.md
      - latest.md
      - office.md
      - population.md
      - outputs.md
  - For researchers:
      - priors.md
      - diagnostics.md
      - backtest.md
      - measures.md
      - histories.md
  - Methods:
      - models.md
      - course.md
      - reference.md
      - tempo-model.md
      - cohort-model.md
      - pooled-model.md
      - regions-model.md
      - regions-people.md
      - mortality-migration.md
      - accuracy.md
      - speed.md
  - Reference:
      - glossary.md
      - reading.md
      - charts.md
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

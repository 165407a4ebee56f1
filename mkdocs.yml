site_name: fertility-forecast
theme:
  name: readthedocs
  highlightjs: false
extra_css: [manual.css]
nav:
  - Start here: index.md
  - Tutorial: tutorial.md
  - Guides:
      - download.md
      - data.md
      - outputs.md
      - latest.md
      - report.md
      - scenarios.md
      - office.md
      - priors.md
      - compare.md
      - population.md
      - regions.md
      - planning.md
      - many-populations.md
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

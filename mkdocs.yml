# The manual as a site: `make docs`.
site_name: cisql
site_description: Honest error bars for every group of a table

theme:
  font: false # the site fetches nothing from other hosts
  features: [navigation.footer, navigation.indexes, search.highlight]
  palette:
    - { media: "(prefers-color-scheme: light)", scheme: default, primary: indigo }
    - { media: "(prefers-color-scheme: dark)", scheme: slate, primary: indigo }

extra_css: [site.css]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

nav:
  - README.md
  - Tasks:
      - start.md
      - choosing.md
      - experiments.md
      - models.md
      - ranking.md
      - quality.md
      - measurement.md
      - reports.md
      - checks.md
      - databases.md
  - Honest intervals:
      - dependence.md
      - metrics.md
      - checking.md
      - coverage.md
  - Ways to call:
      - using/results.md
      - using/dataframes.md
      - using/sql.md
      - using/sql-tools.md
      - using/commands.md
      - using/sources.md
      - using/report-files.md
      - using/tables.md
      - using/plots.md
      - using/scale.md
      - using/servers.md
      - using/spark.md
  - Reference:
      - reference/README.md
      - reference/one-sample.md
      - reference/population.md
      - reference/comparisons.md
      - reference/experiments.md
      - reference/scores.md
      - reference/effect-sizes.md
      - reference/metrics.md
      - reference/one-way.md
      - reference/quality.md
      - reference/resampling.md
      - reference/lifetimes.md
      - reference/diagnosis.md
      - reference/options.md
      - reference/functions.md
      - reference/summaries.md
      - reference/commands.md
  - Methods:
      - Symbols and sources: methods.md
      - methods/defaults.md
      - methods/one-sample.md
      - methods/prediction-and-tolerance.md
      - methods/comparisons.md
      - methods/experiments.md
      - methods/scores.md
      - methods/several-levels.md
      - methods/quality.md
      - methods/bootstrap.md
      - methods/lifetimes.md
      - methods/dependence.md
      - methods/checks.md
      - methods/coverage.md
  - The project:
      - speed.md
      - versions.md
      - architecture.md

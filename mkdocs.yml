site_name: cpmodels
site_description: Schedules that hold when times slip
use_directory_urls: false # so that the site also works from a folder, though without its search
strict: true
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
markdown_extensions:
  - pymdownx.superfences
  - toc:
      permalink: true
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            preload_modules: [instances, decomposition] # many public names come from these
            show_source: false
            show_root_toc_entry: false
            show_signature_annotations: false
            docstring_options:
              warnings: false
nav:
  - Contents: index.md
  - Model and compare:
      - models.md
      - model-reference.md
      - gallery.md
      - cyclic-models.md
      - studies.md
      - decomposition.md
      - criteria.md
      - scenarios.md
      - jobshop.md
      - cyclic.md
      - hoist-methods.md
      - real-shops.md
      - modelling.md
      - methods.md
      - benchmarks.md
  - Plan a shop:
      - planning.md
      - concepts.md
      - workbooks.md
      - check.md
      - delays.md
      - floor.md
      - people.md
      - lots.md
  - Run a line:
      - hoist.md
  - Reference:
      - cli.md
      - api.md
      - reference.md
      - formats.md
      - faq.md
  - For contributors:
      - architecture.md
      - reader.md
      - adding-a-rule.md
      - contributing.md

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
  - For planners:
      - concepts.md
      - workbooks.md
      - check.md
      - delays.md
      - planning.md
      - floor.md
      - people.md
      - lots.md
      - hoist.md
  - For researchers:
      - models.md
      - model-reference.md
      - cyclic-models.md
      - gallery.md
      - jobshop.md
      - real-shops.md
      - criteria.md
      - scenarios.md
      - cyclic.md
      - decomposition.md
      - modelling.md
      - studies.md
      - methods.md
      - benchmarks.md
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

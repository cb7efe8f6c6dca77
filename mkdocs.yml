site_name: pathwatch
site_description: Shortest paths kept current while a graph changes, on Kafka and Neo4j
site_dir: build/site
use_directory_urls: false  # so that the site also opens from disk
strict: true

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # the reader's own fonts, so that the site fetches none
  features: [content.code.copy, navigation.footer, navigation.sections]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
    - media: "(prefers-color-scheme: dark)"
      scheme: slate

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}  # the same anchors as on GitHub

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [build/reference]  # `make docs` copies the folders there, under the names by which they are imported
          options:
            annotations_path: source
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

nav:
  - Start:
      - index.md
      - installing.md
      - tutorial.md
  - How-to:
      - dispatch.md
      - failures.md
      - transfers.md
      - your-neo4j.md
      - your-topics.md
      - page.md
  - Reference:
      - configuration.md
      - command-line.md
      - files.md
      - messages.md
      - http.md
      - alerts.md
      - time.md
      - neo4j.md
      - cypher.md
      - python.md
      - api.md
  - Explanation:
      - views.md
      - operations.md
      - architecture.md
      - protocols.md
      - benchmarks.md
      - development.md

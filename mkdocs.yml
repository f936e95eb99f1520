# `make docs` builds the site into site/. tools/site_hooks.py adds the README, the reference, and
# any page of docs/ that `nav` leaves out.
site_name: macrovel
site_description: Depth velocity models from 2-D prestack seismic lines
use_directory_urls: false
strict: true

nav:
  - Home: index.md
  - Tutorials:
      - tutorial.md
      - tutorials/land.md
      - tutorials/marine.md
      - tutorials/hammer.md
      - tutorials/new-method.md
      - near-surface.md
  - Guide:
      - commands.md
      - lines.md
      - steering.md
      - land.md
      - marine.md
      - relief.md
      - anisotropy.md
      - trust.md
      - simulation.md
      - files.md
      - options.md
      - glossary.md
  - Methods:
      - methods.md
      - loop.md
      - accuracy.md
      - performance.md
  - Research:
      - notebooks.md
      - studies.md
      - operators.md
      - plugins.md
      - architecture.md
      - contributing.md
  - Reference:
      - api.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

hooks:
  - tools/site_hooks.py

theme:
  name: readthedocs
  highlightjs: false  # it would load from the network
  navigation_depth: 2

extra_css: [css/manual.css]

markdown_extensions:
  - tables
  - pymdownx.highlight:
      noclasses: true
  - pymdownx.superfences
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [core/src, plugins/*/*/src]
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: {warn_missing_types: false}
            filters: ["!^_", "!^model_config$"]
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
            signature_crossrefs: true

# `make docs` builds the site into site/. tools/site_hooks.py adds the README, the reference, and
# any page of docs/ that `nav` leaves out.
site_name: macrovel
site_description: Depth velocity models from 2-D prestack seismic lines
use_directory_urls: false
strict: true

nav:
  - Home: index.md
  - Getting started:
      - overview.md
      - tutorial.md
      - near-surface.md
      - glossary.md
  - Tutorials:
      - tutorials/land.md
      - tutorials/marine.md
      - tutorials/hammer.md
      - tutorials/new-method.md
      - tutorials/new-prior.md
  - Guide:
      - lines.md
      - steering.md
      - processing.md
      - land.md
      - relief.md
      - marine.md
      - wells.md
      - anisotropy.md
      - loop.md
      - salt.md
      - trust.md
      - images.md
      - simulation.md
      - studies.md
      - clusters.md
  - Methods:
      - methods.md
      - methods/joint.md
      - methods/cdr.md
      - methods/stereo.md
      - methods/adjoint-slope.md
      - methods/raypath.md
      - methods/focusing.md
      - methods/nip.md
      - methods/layer-stripping.md
      - methods/dix.md
      - methods/refraction.md
      - methods/borehole.md
      - methods/fwi.md
      - methods/time-fwi.md
  - Pickers:
      - methods/crs.md
      - methods/slopes.md
      - methods/first-breaks.md
  - Gallery:
      - gallery.md
  - Measurements:
      - accuracy.md
      - performance.md
  - Programming:
      - notebooks.md
      - operators.md
      - plugins.md
      - architecture.md
      - contributing.md
      - changelog.md
  - Reference:
      - commands.md
      - options.md
      - files.md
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
          paths: [build/sources]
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

# `mkdocs build` writes the manual to site/. It opens without a server, except for its search.
site_name: seatrial
use_directory_urls: false
strict: true
exclude_docs: /tools/
not_in_nav: /examples/
hooks: [docs/tools/site/hooks.py]
extra_css: [manual.css]

theme:
  name: readthedocs
  highlightjs: false # it would come from the network
  navigation_depth: 2

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: [docs/tools/site/docstrings.py]
            docstring_options: { warn_unknown_params: false } # it cannot see the keys of settings
            docstring_style: numpy
            docstring_section_style: list
            filters: public
            heading_level: 3
            show_root_toc_entry: false
            show_source: false
            show_bases: false
            show_signature: false
            show_overloads: false

markdown_extensions:
  - codehilite: { guess_lang: false }
  - toc: { permalink: true }

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Overview: index.md
  - Tutorials:
      - A notebook session: python.md
      - Pressure loggers: pressure-loggers.md
      - An ADV: adv.md
      - An ADCP: adcp.md
      - Velocity profiles: profiles.md
      - Wave gauges and their twin: replay.md
      - Reflection in a flume: reflection.md
      - Test programmes: programmes.md
      - Phase averaging: phase-averaging.md
      - An LDV in a flume or a tunnel: ldv.md
      - The Vectrino: vectrino.md
      - Wave direction: direction.md
      - From the field to an archive: archive.md
      - Design a deployment: design.md
      - Search for a deployment: search.md
      - Test your processing: score.md
  - Guides:
      - Campaign files: campaign-files.md
      - Text tables: text-tables.md
      - Other file formats: file-formats.md
      - Faults of real records: real-records.md
      - Water levels on a datum: levels.md
      - Results, report and output folder: report.md
      - Error bars: uncertainty.md
      - Array functions: array-functions.md
      - Speed and clusters: performance.md
      - Your own code: extending.md
  - Reference:
      - Instruments: instruments.md
      - Presets, memory and battery: presets.md
      - Results and checks: results.md
      - Quantities: quantities.md
      - Campaign keys: campaign-keys.md
      - Python API: api.md
      - Glossary: glossary.md
  - Methods and evidence:
      - Validation: validation.md
      - Measured data sets: field-data.md
      - Theory and conventions: theory.md
      - The nonlinear sea: surf.md
      - Oblique waves and currents: oblique.md
      - Simulated turbulence: turbulence.md
      - Dissipation and stress: dissipation.md
      - Radiation stress and long waves: radiation-stress.md
      - Friction, breaking and mean flow: mean-flow.md
  - Bundled campaigns:
      - Queensland Beach: queensland.md
      - Duck: duck.md
      - Flumes and beaches: flume.md
      - Continental shelves: shelf.md
      - A barred beach: barred-beach.md
  - Development:
      - Architecture: architecture.md
      - Contributing: CONTRIBUTING.md
      - Changelog: CHANGELOG.md

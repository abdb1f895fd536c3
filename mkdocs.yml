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
  - Start here:
      - Overview: index.md
      - A notebook session: python.md
      - Campaign files: campaign-files.md
      - Results and the report: report.md
      - Gallery: gallery.md
  - Tasks:
      - Read your files: files.md
      - Replay, and the twin: replay.md
      - A folder of flume runs: programmes.md
      - Reflection and transmission: reflection.md
      - From the field to an archive: archive.md
      - Design a deployment: design.md
      - Test your processing: score.md
      - Add your own code: extending.md
      - Large jobs: performance.md
  - Instruments:
      - Pressure sensor: pressure-loggers.md
      - Wave gauges: wave-gauges.md
      - Acoustic sounder: sounder.md
      - ADV and Vectrino: adv.md
      - ADCP: adcp.md
      - BASS: bass.md
      - LDV: ldv.md
      - Coherent Doppler profiler: cdp.md
      - Aquadopp HR and other profilers: profiles.md
      - Presets, memory and battery: presets.md
  - Methods:
      - Cleaning real records: real-records.md
      - What is computed: results.md
      - Direction and radiation stress: direction.md
      - Turbulence and phase averages: turbulence.md
      - The simulated seas: seas.md
      - Theory and conventions: theory.md
  - Evidence:
      - Error bars: uncertainty.md
      - Against measurements: validation.md
      - Against the papers: papers.md
  - Reference:
      - What each instrument gives: instruments.md
      - Quantities: quantities.md
      - Campaign keys: campaign-keys.md
      - Python API: api.md
      - Glossary: glossary.md
      - Architecture: architecture.md
      - Contributing: CONTRIBUTING.md
      - Changelog: CHANGELOG.md

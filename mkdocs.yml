site_name: islands
site_dir: build/site
use_directory_urls: false  # so that the site also works when opened from its folder
strict: true
theme:
  name: readthedocs
  highlightjs: false  # which would be fetched from another site
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            heading_level: 3
            show_root_heading: true
            show_source: false
            show_bases: false
            merge_init_into_class: true
            docstring_options: { warnings: false }
nav:
  - index.md
  - First steps:
      - tutorial.md
      - tutorial-simulator.md
      - ask-and-tell.md
      - examples.md
  - Using it:
      - defining-problems.md
      - external-programs.md
      - running.md
      - results.md
      - report.md
      - initial-designs.md
      - fidelities.md
      - families.md
      - clusters.md
      - queues.md
      - your-own-algorithm.md
      - integrations.md
      - troubleshooting.md
  - Reference:
      - glossary.md
      - command-line.md
      - reference.md
      - functions-and-processes.md
      - algorithms.md
      - problems.md
  - Evidence:
      - benchmarks.md
      - speed.md
      - reproduction.md
  - Internals:
      - design.md
      - journal.md
      - theses.md
      - methods/alvarado.md
      - methods/sosa.md
      - methods/zapotecas.md
      - methods/santana.md
      - methods/laredo.md

site_name: Maze-Rail
site_description: Train and compare train-rescheduling methods on Flatland
use_directory_urls: false # so that it opens from disk

theme:
  name: readthedocs
  highlightjs: false # it would be fetched from the network
  navigation_depth: 2
extra_css: [style.css]

hooks: [scripts/site_pages.py]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_signature_annotations: true
            members_order: source

markdown_extensions:
  - pymdownx.superfences
  - toc: {permalink: true}

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

not_in_nav: /checkpoints/

nav:
  - Maze-Rail: index.md
  - Start:
      - getting-started.md
      - A tour in a notebook: examples/tour.md
      - glossary.md
  - Use:
      - evaluation.md
      - reports.md
      - training.md
      - settings.md
      - scenarios.md
      - corridors.md
      - files.md
      - clusters.md
  - Extend:
      - own-parts.md
      - coordinators.md
      - environments.md
      - architecture.md
      - api.md
  - Methods:
      - methods.md
      - maze-flatland.md
      - consensus.md
      - learned-vs-consensus.md
      - admm.md
      - segment-agents.md
  - Figures:
      - results.md
      - large-maps.md
      - speed.md

site_name: beamparse
site_dir: build/site
strict: true
use_directory_urls: false
hooks: [tools/site_layout.py]
theme:
  name: readthedocs
  highlightjs: false  # It would come from another site.
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            heading_level: 3
            members_order: source
            filters: ["!^_"]
            merge_init_into_class: false
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_root_heading: true
            show_source: false
not_in_nav: |
  /benchmarks/README.md
  /data/README.md

nav:
  - Home: README.md
  - Tutorial: docs/tutorial.md
  - Parse:
      - Plain text: docs/text.md
      - Other languages: docs/languages.md
      - Penn trees: docs/penn.md
      - Documents and tables: docs/documents.md
      - Enhanced dependencies: docs/enhanced.md
      - Large corpora: docs/corpora.md
      - Word by word: docs/streaming.md
      - Surprisal: docs/measures.md
  - Train:
      - On a treebank: docs/training.md
      - With an encoder: docs/neural.md
      - From a model, or several treebanks: docs/learning.md
      - From 50 sentences: docs/treebank.md
  - Build on it:
      - Python: docs/python.md
      - spaCy: docs/spacy.md
      - The server: docs/server.md
      - Your own features and scorers: docs/extending.md
  - Reference:
      - Installing: docs/installing.md
      - Commands: docs/commands.md
      - The Python API: docs/api.md
      - Formats: docs/formats.md
      - Feature templates: docs/features.md
      - The English models: beamparse/models/README.md
      - The model multi: models/multi/README.md
      - Results: docs/results.md
      - Changes: CHANGELOG.md
  - Inside:
      - The back-ends: docs/parsers.md
      - PLCFRS: docs/plcfrs.md
      - Tree grammars: docs/ltg.md
      - Architecture: docs/architecture.md
      - Contributing: CONTRIBUTING.md

site_name: Battery Workbench
strict: true
use_directory_urls: false  # so that the built pages also open straight from the disk
exclude_docs: /tools/
hooks: [docs/tools/hooks.py]
validation: {anchors: warn, omitted_files: warn, unrecognized_links: warn}

theme:
  name: material
  font: false  # web fonts would come from another host
  features: [navigation.sections, content.code.copy]
  palette:
    - {media: "(prefers-color-scheme: light)", scheme: default, primary: blue grey}
    - {media: "(prefers-color-scheme: dark)", scheme: slate, primary: blue grey}

markdown_extensions:
  - tables
  - toc: {permalink: true}
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.arithmatex: {generic: true}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            # The models take their inputs through Param, so tests/test_help.py checks the arguments instead.
            docstring_options: {warn_unknown_params: false}
            docstring_section_style: list
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            separate_signature: true
            inherited_members: true
            members_order: source

nav:
  - Home: index.md
  - guide.md
  - Data: [files.md, datasets.md]
  - Model: [methods.md, bias.md, what-if.md, exports.md]
  - Charge: [estimators.md, sigma-delta.md, population.md]
  - Health: [health.md, modes.md]
  - Your own work: [models.md, serving.md, saved-files.md]
  - Results: [gallery.md, papers.md, benchmarks.md]
  - Python:
      - api.md
      - Reference: [reference/functions.md, reference/results.md, reference/models.md]
  - contributing.md

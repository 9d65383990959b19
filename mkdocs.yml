site_name: jaxopt-mo
site_description: Multi-objective optimisation in JAX, with finite-element model updating and damage localisation
site_dir: build/site
use_directory_urls: false  # so that the site can be read from the disk, though searching needs a server
strict: true
exclude_docs: /tools/
hooks: [docs/tools/root_pages.py]
extra_css: [style.css]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # readers fetch nothing from a third party
  palette: {primary: blue grey, accent: deep orange}
  features: [content.code.copy, navigation.footer, navigation.sections, navigation.tabs, search.highlight]

markdown_extensions:
  - admonition
  - mkdocs-click
  - pymdownx.highlight
  - pymdownx.snippets: {base_path: !relative $config_dir, check_paths: true}
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 2}

plugins:
  - search
  - mkdocs-jupyter: {include: ["*.ipynb"], cache: false, include_source: true, include_requirejs: false, custom_mathjax_url: "data:,"}
  - mkdocstrings:
      handlers:
        python:
          paths: [.editable]
          options:
            extensions: [docs/tools/public_api.py]
            docstring_section_style: list
            docstring_options: {warn_missing_types: false}
            filters: ["!^_"]
            heading_level: 2
            inherited_members: false
            line_length: 80
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
            signature_crossrefs: true

nav:
  - Home:
      - Overview: index.md
      - installation.md
      - Changelog: CHANGELOG.md
  - Tutorials:
      - tutorials/first-front.md
      - tutorials/sweep.md
      - A million points on a GPU: tutorials/million-points.ipynb
      - tutorials/damage.md
      - tutorials/records.md
      - tutorials/calibration.md
  - How-to:
      - Optimisation:
          - how-to/problems.md
          - how-to/variables.md
          - how-to/constraints.md
          - how-to/choosing-an-algorithm.md
          - how-to/many-objectives.md
          - how-to/costly-models.md
          - how-to/external-solvers.md
          - how-to/stopping.md
          - how-to/checkpoints.md
          - how-to/from-pymoo.md
      - Scale and JAX:
          - how-to/large-populations.md
          - how-to/jax-pipelines.md
          - how-to/sweeps.md
          - how-to/assessment.md
          - how-to/devices.md
      - Structures and measurements:
          - how-to/studies.md
          - how-to/identification.md
          - how-to/own-model.md
          - how-to/monitoring.md
          - how-to/structures.md
          - how-to/diagnosis.md
          - how-to/calibration.md
      - Extending:
          - how-to/extending-algorithms.md
          - how-to/extending-structures.md
          - how-to/examples.md
  - Reference:
      - reference/glossary.md
      - CLI and files:
          - reference/cli.md
          - reference/study-files.md
          - reference/outputs.md
          - reference/input-files.md
          - reference/storage.md
      - Catalogues:
          - reference/algorithms.md
          - reference/test-problems.md
          - reference/bundled-structures.md
      - Python API:
          - reference/api/problems.md
          - reference/api/running.md
          - reference/api/algorithms.md
          - reference/api/operators.md
          - reference/api/external.md
          - reference/api/assessment.md
          - reference/api/kernels.md
          - reference/api/structures.md
          - reference/api/diagnosis.md
          - reference/api/identification.md
          - reference/api/calibration.md
          - reference/api/files.md
          - reference/api/extending.md
  - Methods:
      - methods/engine.md
      - methods/algorithms.md
      - methods/constraints.md
      - methods/assessment.md
      - methods/structures.md
      - methods/updating.md
      - methods/identification.md
      - methods/calibration.md
      - methods/applications.md
  - Results:
      - results/speed.md
      - results/gpu.md
      - results/quality.md
      - results/diagnosis.md
      - results/identification.md
      - results/calibration.md
      - results/published.md
      - results/data.md
  - Development:
      - Contributing: CONTRIBUTING.md
      - architecture.md

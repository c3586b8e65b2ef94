site_name: splitcert
site_description: Exact convergence certificates and solvers for operator-splitting algorithms
use_directory_urls: false
exclude_docs: |
  *.py
  *.ipynb
  __pycache__/
hooks: [docs/site_hooks.py]
theme:
  name: material
  font: false # so that the site asks no other server for anything
  features: [content.code.copy, navigation.sections]
markdown_extensions:
  - tables
  - pymdownx.superfences
  - pymdownx.highlight
  - pymdownx.arithmatex: {generic: true}
  - toc: {permalink: true}
validation:
  anchors: warn
  omitted_files: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [docs/docstring_examples.py]
            preload_modules: [lmis]
            show_root_heading: true
            show_source: false
            show_bases: false
            heading_level: 3
            separate_signature: true
            filters: ["!^_", "!^slope_ranges$"]
            docstring_options: {warn_unknown_params: false, warn_missing_types: false}
nav:
  - Start here: index.md
  - Tutorials:
      - For a researcher: tutorials/researcher.md
      - For an engineer: tutorials/engineer.md
  - Study an algorithm:
      - rates.md
      - own-algorithm.md
      - bounds.md
      - theorems.md
      - tuning.md
      - worst-cases.md
      - explain.md
  - Build a controller:
      - mpc.md
      - budgets.md
      - microcontrollers.md
      - qps.md
  - For both:
      - certificates.md
      - solvers.md
  - Why it is right:
      - method.md
      - rounding.md
      - The paper: paper.md
      - The survey: survey.md
  - Reference:
      - classes.md
      - Gallery:
          - All examples: gallery.md
          - Gradient descent: gallery/gradient.md
          - Momentum: gallery/momentum.md
          - Proximal and splitting methods: gallery/proximal.md
          - Fixed points and monotone operators: gallery/operators.md
          - Convex sets: gallery/sets.md
          - Subgradient methods: gallery/subgradients.md
          - Line and span searches: gallery/searches.md
          - Without convexity: gallery/nonconvex.md
      - Python: api.md
      - formats.md
      - qp-files.md
      - limits.md
      - benchmarks.md
      - development.md

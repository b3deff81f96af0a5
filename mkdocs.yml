site_name: hcurl_emin
site_dir: build/site
theme: readthedocs
use_directory_urls: false
nav:
  - index.md
  - tutorial.md
  - How to:
      - how-to/solve-a-matrix.md
      - how-to/read-files.md
      - how-to/solve-on-a-mesh.md
      - how-to/higher-order.md
      - how-to/other-libraries.md
      - how-to/petsc.md
      - how-to/sweep.md
      - how-to/explore-results.md
      - how-to/extend.md
      - how-to/analyse.md
      - how-to/tune.md
  - Reference:
      - reference/solver.md
      - reference/components.md
      - reference/adapters.md
      - reference/petsc.md
      - reference/analysis.md
      - reference/problems.md
      - reference/devices.md
      - reference/files.md
      - reference/keys-and-rows.md
      - reference/laboratory.md
      - reference/tables-and-plots.md
  - Explanation:
      - explanation/method.md
      - explanation/paper.md
      - explanation/speed.md
      - explanation/spaces.md
      - explanation/fields.md
      - explanation/architecture.md
markdown_extensions: [tables, {toc: {permalink: true}}]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            show_root_heading: true
            show_source: false
            members_order: source

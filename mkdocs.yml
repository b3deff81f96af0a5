site_name: hcurl_emin
site_dir: build/site
theme: readthedocs
use_directory_urls: false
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

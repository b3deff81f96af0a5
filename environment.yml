name: hcurl-emin
channels:
  - conda-forge
dependencies:
  - python>=3.11,<3.14
  - numpy>=2.0
  - scipy>=1.15
  - numba>=0.61
  - pyamg>=5.3
  - hydra-core>=1.3.2,<1.4
  - pandas>=2.2
  - pyarrow
  - meshio>=5.3.5,<5.4
  - netCDF4
  - h5py
  - matplotlib
  - seaborn
  - jupyterlab
  - ipywidgets
  - pip
  - pip:
      - hydra-joblib-launcher>=1.2,<1.4
      - hydra-submitit-launcher>=1.2,<1.4
      - -e .

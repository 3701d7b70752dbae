# conda env create -f environment.yml && conda activate fegel
name: fegel
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.13
  - fenics-dolfinx=0.11
  - petsc=*=*real*
  - mpich
  - c-compiler
  - cvxpy>=1.8
  - clarabel
  - matplotlib-base
  - python-gmsh
  - pyvista
  - scipy
  - pip
  - pip:
      - .

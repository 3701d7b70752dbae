"""Remakes each .msh file in this folder from the .geo file beside it. Needs Gmsh."""

from pathlib import Path

import gmsh

for source in sorted(Path(__file__).parent.glob("*.geo")):
    gmsh.initialize(readConfigFiles=False)
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.open(str(source))
    gmsh.model.mesh.generate(gmsh.model.getDimension())
    gmsh.write(str(source.with_suffix(".msh")))
    gmsh.finalize()
    print(source.with_suffix(".msh"))

// An eighth of a flat implant with rounded ends and a hole for a suture, in mm.
SetFactory("OpenCASCADE");
length = 8;
width = 5;
thickness = 2;
hole = 1.6;

straight = (length - width) / 2;
Box(1) = {0, 0, 0, straight, width / 2, thickness / 2};
Cylinder(2) = {straight, 0, 0, 0, 0, thickness / 2, width / 2, Pi / 2};
Cylinder(3) = {0, 0, -thickness, 0, 0, 2 * thickness, hole / 2};
BooleanUnion(4) = {Volume{1}; Delete;}{Volume{2}; Delete;};
BooleanDifference(5) = {Volume{4}; Delete;}{Volume{3}; Delete;};

e = 1e-3;
far = 2 * length;
Physical Volume("gel") = {5};
Physical Surface("cuts") = {
  Surface In BoundingBox{-e, -e, -e, e, far, far},
  Surface In BoundingBox{-e, -e, -e, far, e, far},
  Surface In BoundingBox{-e, -e, -e, far, far, e}
};
Mesh.MeshSizeMax = 0.35;

// The upper half of a biconvex tablet's section, in mm. x is the radius and y the axis.
radius = 4;
band = 1.6; // the height of the cylindrical part
cap = 1;    // how far each face bulges
sphere = (radius^2 + cap^2) / (2 * cap);

Point(1) = {0, 0, 0};
Point(2) = {radius, 0, 0};
Point(3) = {radius, band / 2, 0};
Point(4) = {0, band / 2 + cap, 0};
Point(5) = {0, band / 2 + cap - sphere, 0};
Line(1) = {1, 2};
Line(2) = {2, 3};
Circle(3) = {3, 5, 4};
Line(4) = {4, 1};
Curve Loop(1) = {1:4};
Plane Surface(1) = {1};

Physical Surface("gel") = {1};
Physical Curve("midplane") = {1};
Physical Curve("band") = {2};
Physical Curve("faces") = {3};
Mesh.MeshSizeMax = 0.25;

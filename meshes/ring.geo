// The upper half of the section of a ring cast in three parts, in mm. x is the radius and y the axis.
radius = 12;             // of the centre line
tubes[] = {0.9, 1.6, 2}; // the outer radii of the core, the mantle and the skin

Point(1) = {radius, 0, 0};
For i In {0:2}
  n = 10 * (i + 1);
  Point(n) = {radius + tubes[i], 0, 0};
  Point(n + 1) = {radius, tubes[i], 0};
  Point(n + 2) = {radius - tubes[i], 0, 0};
  Circle(n) = {n, 1, n + 1};
  Circle(n + 1) = {n + 1, 1, n + 2};
  If (i == 0)
    Line(n + 2) = {n + 2, n};
    Curve Loop(1) = {n, n + 1, n + 2};
  Else
    Line(n + 2) = {n + 2, n - 8};
    Line(n + 3) = {n - 10, n};
    Curve Loop(i + 1) = {n, n + 1, n + 2, -(n - 9), -(n - 10), n + 3};
  EndIf
  Plane Surface(i + 1) = {i + 1};
EndFor

Physical Surface("core") = {1};
Physical Surface("mantle") = {2};
Physical Surface("skin") = {3};
Physical Curve("midplane") = {12, 22, 23, 32, 33};
Mesh.MeshSizeMax = 0.22;

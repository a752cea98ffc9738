"""Rupture surfaces, and the distances to them. Lengths are in km, and depths are positive down.

    Rrup   from a site to the nearest point of the rupture
    Rjb    along the ground to the rupture's footprint, the ground above it (Joyner and Boore, 1981)
    Rx     across the strike from the line of the top edge, positive on the hanging wall
    Ry0    along the strike, beyond the nearer end of the rupture
    Repi   to the epicentre; Rhypo = √(Repi² + the depth of the hypocentre²)

These are the distances of the NGA ground-motion models. A surface dips to the right of its strike,
as in Aki and Richards, Quantitative Seismology. Where a docstring names no source, its equation is
plain geometry, and the construction is our own.

`sphere.py` has positions and maps. `planes.py` has the rectangles of points and areas, under flat
ground. `fault_mesh.py` cuts a fault into patches, `floating.py` places ruptures on them, and
`mesh_distances.py` measures to them. `several_planes.py` and `grid_footprint.py` serve the two
kinds of surface that have no mesh. `distance.py` gives the Rjb of the cap's faults.
"""

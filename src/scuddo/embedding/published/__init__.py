"""Private: the method of the paper. `method.py` has a function for each step, in this order.

For a cells of b chromosomes, of which chromosome k has n^k bins:

    equation  function            gives  shape                 worked out in
    1 to 3    impute              d^w    (a, r - w)            diffusion.py, series.py
    4         the embed stage     e      (a, b (r - w))
    5         standardise         e'     (a, b (r - w))
    6         signed_differences  f      (a, b (r - w))
    7, 8      cosine_distances    D, D'  (a, a)
    9         kernel              K      (a, a)
              embed                      (a, p)                mds.py, ranks.py, minimise.py
              concatenate         R      (a, q (zeta + 1))
              softmax             R'     (a, q (zeta + 1))
    10        l1_distances        S      (a, a)
              fuse                V      (a, epsilon)          mds.py

Steps up to `embed` run for each diagonal w from 0 to zeta. The spectral embedding C, k-means and
equations 11 and 12 are in `clustering/`. `place` is not in the paper: it adds further cells to an
embedding of landmarks.
"""

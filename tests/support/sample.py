"""One small network, which the tests of each format write in their own way."""

import numpy as np
from helpers import random_tensor

import mlcp_dask

A = random_tensor(4, 3, 0.5)
SUPRA = A.transpose(2, 0, 3, 1).reshape(12, 12)
LAYERS = [A[:, :, k, k] for k in range(3)]
MULTIPLEX = A * np.eye(3)


def rows(tensor, template):
    cells = zip(np.argwhere(tensor) + 1, tensor[tensor > 0], strict=True)
    return "".join(template.format(i=i, j=j, k=k, l=l, w=w) + "\n" for (i, j, k, l), w in cells)


def dense(network, **options):
    return mlcp_dask.read(network, **options).to_sparse().todense()

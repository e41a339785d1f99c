"""The definitions as plain dense matrices. It shares no code with the library."""

import functools

import numpy as np
import scipy.fft
import scipy.linalg
import scipy.special


def pivot_rule(V):
    R, columns = V.conj().T.copy(), []
    for _ in range(V.shape[1]):
        norms = np.linalg.norm(R, axis=0)
        j = np.flatnonzero(norms >= np.exp(-0.1) * norms.max())[0]
        u = R[:, j] / norms[j]
        columns.append(V @ u)
        R -= np.outer(u, u.conj() @ R)
    return np.array(columns).T


def by_groups(values, vectors, gap):
    cuts = np.flatnonzero(np.abs(np.diff(values)) > gap) + 1
    return np.hstack([pivot_rule(group) for group in np.split(vectors, cuts, axis=1)])


def shift(A, gso):
    degrees = A.sum(axis=1)
    if gso == "normalized":
        scale = np.array([d**-0.5 if d else 0 for d in degrees])
        return np.diag(degrees != 0) - scale[:, None] * A * scale
    return A if gso == "adjacency" else np.diag(degrees) - A


class Graph:
    """An undirected or circulant factor."""

    def __init__(self, A, gso="laplacian"):
        A = np.asarray(A, float)
        n = self.n = len(A)
        self.Z, eye = shift(A, gso), np.eye(n)
        is_path = n > 1 and A[0, 1] > 0 and np.array_equal(A, A[0, 1] * (np.eye(n, k=1) + np.eye(n, k=-1)))
        if np.array_equal(A, scipy.linalg.circulant(A[:, 0])):
            self.F = np.fft.fft(eye, axis=0, norm="ortho")
        elif is_path and gso == "laplacian":
            self.F = scipy.fft.dct(eye, type=2, axis=0, norm="ortho")
        elif is_path and gso == "adjacency":
            self.F = scipy.fft.dst(eye, type=1, axis=0, norm="ortho")
        else:
            values, V = np.linalg.eigh(-self.Z if gso == "adjacency" else self.Z)
            sums = np.abs(self.Z).sum(axis=1)[(A - np.diag(np.diag(A))).any(axis=1)]
            sizes = np.abs(values)
            typical = min(sizes.max(), 100 * np.median(sums) if sums.size else np.inf)
            local = np.maximum(np.maximum(sizes[1:], sizes[:-1]), typical)
            self.F = by_groups(values, V, np.maximum(1e-10 * local, 1e-13 * sizes.max())).T
        self.Finv = self.F.conj().T
        triangle, vectors = scipy.linalg.schur(self.F, output="complex")
        angles = np.angle(np.diag(triangle))
        angles[np.pi - np.abs(angles) <= 1e-9] = np.pi
        order = np.argsort(angles)
        self.angles = angles[order]
        self.Q = by_groups(self.angles, vectors[:, order], 1e-9)

    def chirp(self, rate):
        return np.diag(np.exp(1j * rate * self.angles))

    def gfrft(self, order):
        return self.Q @ self.chirp(order) @ self.Q.conj().T

    def glct(self, params, m, method="cmcccm", form="auto"):
        a, b, c, d = params
        C, F, Finv = self.chirp, self.F, self.Finv
        if tuple(params) == (1, 0, 0, 1) and form == "auto":
            return np.eye(self.n)
        if method == "cddhfs":
            return C((a * c + b * d) / (a * a + b * b)) @ Finv @ C(np.arctan2(b, a)) @ self.Q.conj().T
        if abs(b) > 1e-12:
            return C((d - 1) / b) @ Finv @ C(-b) @ F @ C((a - 1) / b)
        if form == "first" or (form == "auto" and (abs(a) < abs(d) or (abs(a) == abs(d) and c >= 0))):
            return np.exp(-1j * np.pi / 4 / m) * F @ C(1 / d) @ Finv @ C(d) @ F @ C((c + 1) / d)
        return np.exp(1j * np.pi / 4 / m) * C((c - 1) / a) @ Finv @ C(-a) @ F @ C(-1 / a) @ Finv


def _centred(n):
    """Return the centred DFT, and a function for the shears C(p) F⁻¹ C(r) F C(q)."""
    k = np.arange(n) - n // 2
    F = np.exp(-2j * np.pi * np.outer(k, k) / n) / np.sqrt(n)

    def shears(p, r, q):
        last, middle, first = (np.diag(np.exp(1j * np.pi * rate * k**2 / n)) for rate in (p, r, q))
        return last @ F.conj().T @ middle @ F @ first

    return F, shears


def lct(n, matrix, spacing, output_spacing):
    (F, shears), s, r = _centred(n), spacing * np.sqrt(n), output_spacing * np.sqrt(n)
    a, b, c, d = matrix
    turned = [(a * s / r, b / (s * r) + 0.0, c * s * r, d * r / s)]
    for _ in range(3):
        a, b, c, d = turned[-1]
        turned.append((b, -a, d, -c))
    rates = [0 if abs(a - 1) < 1e-12 else (a - 1) / b if b else np.inf for a, b, _, _ in turned]
    k = int(np.argmin(np.abs(rates)))
    (a, b, c, d), q = turned[k], rates[k]
    phase = np.sqrt(complex(a, b)) / np.sqrt(complex(*turned[0][:2]))
    return phase * np.sqrt(s / r) * shears(c - d * q, -b, q) @ np.linalg.matrix_power(F, k)


def zoom(n, matrix, spacing, m, output_spacing, center=0.0, output_center=0.0):
    """The formula as it stands, which loses digits as a or b falls towards 0."""
    (a, b, c, d), W = matrix, 0.5 / spacing
    t = center + (np.arange(n) - n // 2) * spacing
    u = output_center + (np.arange(m)[:, None] - m // 2) * output_spacing
    if b == 0:
        return (a + 0j) ** -0.5 * np.exp(1j * np.pi * c * u**2 / a) * np.sinc((u / a - t) / spacing)
    f = (u - a * t) / b
    if a == 0:
        band = np.where(abs(abs(f) - W) <= 1e-12 * W, 0.5, abs(f) < W)
    else:
        r = np.sqrt(1j * np.pi * b / a)
        band = (scipy.special.erf(r * (W - f)) + scipy.special.erf(r * (W + f))) / 2
    return spacing * (1j * b) ** -0.5 * np.exp(1j * np.pi * (a * t**2 - 2 * t * u + d * u**2) / b) * band


def frft(n, order):
    (F, shears), order = _centred(n), 2 - (2 - order) % 4
    k = min(range(-2, 3), key=lambda whole: (abs(order - whole), abs(whole)))
    angle = (order - k) * np.pi / 2
    S = np.exp(0.5j * angle) * shears(-np.tan(angle / 2), -np.sin(angle), -np.tan(angle / 2))
    power = np.linalg.matrix_power(F, k % 4)
    return S @ power if order >= 0 else power @ S


def kron(matrices):
    return functools.reduce(np.kron, matrices)


def apply(matrices, x, axes=None):
    """Apply one matrix to each axis, for signals too large for `kron`."""
    for matrix, axis in zip(matrices, axes or range(-len(matrices), 0), strict=True):
        x = np.moveaxis(np.tensordot(matrix, x, (1, axis)), 0, axis)
    return x

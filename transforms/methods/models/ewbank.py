"""The four-parameter system of Ewbank, Gómez de León and Stoto (1983): Y = α + β·T.

    T = (1 - exp(-2κ·Ys)) / 2κ where Ys ≤ 0      T = (exp(2λ·Ys) - 1) / 2λ where Ys > 0

Y is the logit of survival and Ys a standard's. At κ = λ = 0 this is Brass's system. The formula is
unconfirmed, since only the paper's abstract was seen, and the authors' revised standard is not included.
"""

import numpy as np

from iranlife.transforms.methods.arrays import Floats
from iranlife.transforms.methods.models.brass import Brass


class Ewbank(Brass):
    name = "ewbank"
    parameters = ("alpha", "beta", "kappa", "lambda")
    box = ()

    def logits(self, values: Floats) -> Floats:
        standard = self.standard.logits[1:, None]
        exponent = 2 * np.abs(standard) * np.where(standard <= 0, values[2], values[3])
        exponent = np.where(exponent == 0, 1e-300, np.minimum(exponent, 300))
        return np.asarray(values[0] + values[1] * standard * (np.expm1(exponent) / exponent))

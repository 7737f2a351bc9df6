"""The works that a methods paragraph may cite, under the names by which it cites them."""

import re

REFERENCES = {
    "Agarwal 1980": "Agarwal, R. G. (1980). A new method to account for producing time effects when drawdown "
    "type curves are used to analyze pressure buildup and other test data. SPE paper 9289.",
    "Bourdet et al. 1989": "Bourdet, D., Ayoub, J. A. and Pirard, Y. M. (1989). Use of pressure derivative in "
    "well-test interpretation. SPE Formation Evaluation 4(2), 293–302.",
    "Cooper et al. 1967": "Cooper, H. H., Bredehoeft, J. D. and Papadopulos, I. S. (1967). Response of a "
    "finite-diameter well to an instantaneous charge of water. Water Resources Research 3(1), 263–269.",
    "Dagan and Rabinovich 2014": "Dagan, G. and Rabinovich, A. (2014). Oscillatory pumping wells in phreatic, "
    "compressible, and homogeneous aquifers. Water Resources Research 50, 7058–7066.",
    "Foreman-Mackey et al. 2013": "Foreman-Mackey, D., Hogg, D. W., Lang, D. and Goodman, J. (2013). emcee: the "
    "MCMC hammer. Publications of the Astronomical Society of the Pacific 125, 306–312.",
    "Hantush 1960": "Hantush, M. S. (1960). Modification of the theory of leaky aquifers. Journal of "
    "Geophysical Research 65(11), 3713–3725.",
    "Hantush 1961": "Hantush, M. S. (1961). Drawdown around a partially penetrating well. Journal of the "
    "Hydraulics Division 87(4), 83–98.",
    "Hantush and Jacob 1955": "Hantush, M. S. and Jacob, C. E. (1955). Non-steady radial flow in an infinite "
    "leaky aquifer. Transactions, American Geophysical Union 36(1), 95–100.",
    "Huang et al. 2015": "Huang, C.-S., Yang, S.-Y. and Yeh, H.-D. (2015). Approximate solution of transient "
    "drawdown for constant-flux pumping at a partially penetrating well in a radial two-zone confined aquifer. "
    "Hydrology and Earth System Sciences 19, 2639–2647.",
    "Huang et al. 2019": "Huang, C.-S., Tsai, Y.-H., Yeh, H.-D. and Yang, T. (2019). A general analytical model "
    "for head response to oscillatory pumping in unconfined aquifers: effects of delayed gravity drainage and "
    "initial condition. Hydrology and Earth System Sciences 23, 1323–1337.",
    "Hvorslev 1951": "Hvorslev, M. J. (1951). Time lag and soil permeability in ground-water observations. "
    "Bulletin 36, Waterways Experiment Station, US Army Corps of Engineers.",
    "Jacob 1947": "Jacob, C. E. (1947). Drawdown test to determine effective radius of artesian well. "
    "Transactions of the American Society of Civil Engineers 112, 1047–1064.",
    "Jacob and Lohman 1952": "Jacob, C. E. and Lohman, S. W. (1952). Nonsteady flow to a well of constant "
    "drawdown in an extensive aquifer. Transactions, American Geophysical Union 33(4), 559–569.",
    "Kumar et al. 2019": "Kumar, R., Carroll, C., Hartikainen, A. and Martin, O. (2019). ArviZ: a unified library "
    "for exploratory analysis of Bayesian models in Python. Journal of Open Source Software 4(33), 1143.",
    "Lin et al. 2017": "Lin, Y.-C., Li, M.-H. and Yeh, H.-D. (2017). An analytical model for flow induced by a "
    "constant-head pumping in a leaky unconfined aquifer system with considering unsaturated flow. Advances in "
    "Water Resources 107, 525–534.",
    "Marquardt 1963": "Marquardt, D. W. (1963). An algorithm for least-squares estimation of nonlinear "
    "parameters. Journal of the Society for Industrial and Applied Mathematics 11(2), 431–441.",
    "Meng and Wong 1996": "Meng, X.-L. and Wong, W. H. (1996). Simulating ratios of normalizing constants via a "
    "simple identity: a theoretical exploration. Statistica Sinica 6, 831–860.",
    "Moench 1995": "Moench, A. F. (1995). Combining the Neuman and Boulton models for flow to a well in an "
    "unconfined aquifer. Ground Water 33(3), 378–384.",
    "Moench et al. 2001": "Moench, A. F., Garabedian, S. P. and LeBlanc, D. R. (2001). Estimation of hydraulic "
    "parameters from an unconfined aquifer test conducted in a glacial outwash deposit, Cape Cod, "
    "Massachusetts. US Geological Survey Professional Paper 1629.",
    "Neuman 1974": "Neuman, S. P. (1974). Effect of partial penetration on flow in unconfined aquifers "
    "considering delayed gravity response. Water Resources Research 10(2), 303–312.",
    "Papadopulos and Cooper 1967": "Papadopulos, I. S. and Cooper, H. H. (1967). Drawdown in a well of large "
    "diameter. Water Resources Research 3(1), 241–244.",
    "Tartakovsky and Neuman 2007": "Tartakovsky, G. D. and Neuman, S. P. (2007). Three-dimensional "
    "saturated-unsaturated flow with axial symmetry to a partially penetrating well in a compressible "
    "unconfined aquifer. Water Resources Research 43, W01410.",
    "ter Braak 2006": "ter Braak, C. J. F. (2006). A Markov chain Monte Carlo version of the genetic algorithm "
    "differential evolution. Statistics and Computing 16, 239–249.",
    "Theis 1935": "Theis, C. V. (1935). The relation between the lowering of the piezometric surface and the "
    "rate and duration of discharge of a well using ground-water storage. Transactions, American Geophysical "
    "Union 16(2), 519–524.",
    "Vehtari et al. 2017": "Vehtari, A., Gelman, A. and Gabry, J. (2017). Practical Bayesian model evaluation "
    "using leave-one-out cross-validation and WAIC. Statistics and Computing 27, 1413–1432.",
    "Vehtari et al. 2021": "Vehtari, A., Gelman, A., Simpson, D., Carpenter, B. and Bürkner, P.-C. (2021). "
    "Rank-normalization, folding, and localization: an improved R-hat for assessing convergence of MCMC. "
    "Bayesian Analysis 16(2), 667–718.",
    "Weideman and Trefethen 2007": "Weideman, J. A. C. and Trefethen, L. N. (2007). Parabolic and hyperbolic "
    "contours for computing the Bromwich integral. Mathematics of Computation 76, 1341–1356.",
}


def cited_in(text: str) -> list[str]:
    """The references for every "Author 2019" or "Author (2019)" in a text, in alphabetical order."""
    plain = re.sub(r" \((\d{4})\)", r" \1", text)
    return [reference for name, reference in REFERENCES.items() if name in plain]

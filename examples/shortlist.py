"""From a table of DFT results to a shortlist, a plot and POSCAR files, written to the current folder."""

from pathlib import Path

from gaqq import Screener, load_example

# Any DataFrame with formulas, energies and hull distances will do: pd.read_csv("my_results.csv").
results = load_example("half").query("formula.str.contains('Ni|Co') and formula.str.contains('Sn|Sb')")
screener = Screener.fit(results.drop(columns="volume"))
print(*screener.validate().summary(), sep="\n")

candidates = "{Ti,Zr,Hf,V,Nb,Ta}{Co,Ni}{Sn,Sb}"
shortlist = screener.screen(candidates, valence=18, no_toxic=True, rank=True).head(5)
print(shortlist[["formula", "p_stable", "enthalpy_predicted", "enthalpy_low", "enthalpy_high"]])
screener.plot.candidates(candidates).write_html("candidates.html")

for formula in shortlist["formula"]:
    likeliest, *other_orders = screener.structures(formula)
    Path(f"POSCAR_{formula}").write_text(likeliest.to(fmt="poscar"))

"""The home page. Start the dashboard with: streamlit run app.py"""


from gaqq.dashboard import home
from gaqq.dashboard.shell import heading, open_page, preload_charts, show_fit

space = open_page("Home")
fitted = space.fitted

if space.active.family or fitted is None:
    heading("GAQQ", "Which Heusler compounds are stable, and in which site order? Ask before you run DFT.")
    query = home.search_box()
    if query:
        home.answer(space, query)
    else:
        show_fit(space)
    home.examples()
    home.bundled_accuracy()
else:
    heading(
        "GAQQ", "One sparse model predicts a number and a class from your table, and says how sure it is."
    )
    query = home.search_box() if fitted.predictor.training.uses_formulas else ""
    if query:
        home.answer(space, query)
    else:
        show_fit(space)
    home.own_accuracy(fitted)
    home.ways()
preload_charts()

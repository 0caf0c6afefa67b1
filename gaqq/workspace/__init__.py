"""One dashboard visitor's study and the work under way on it, without Streamlit."""

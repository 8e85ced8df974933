from napari_crackrestore.pages.page import Page


class StudyPage(Page):
    title = "Study"
    layers = ()

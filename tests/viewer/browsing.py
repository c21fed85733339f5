"""Driving a page in headless Chromium."""

import io

import numpy as np
from PIL import Image


class Keys:
    """WebDriver's codes. Selenium is not imported here, so that the other tests run without it."""

    ESCAPE, END, LEFT, RIGHT, DOWN = "\ue00c\ue010\ue012\ue014\ue015"


class Page:
    def __init__(self, browser, path):
        self.browser = browser
        browser.get(path.as_uri())
        self.find("body[data-ready]")

    def find(self, selector):
        return self.browser.find_element("css selector", selector)

    def texts(self, selector):
        """Of the elements that are shown, once the scene has been drawn."""
        script = """const [selector, done] = arguments; requestAnimationFrame(() => done(
            [...document.querySelectorAll(selector)].filter(n => n.checkVisibility()).map(n => n.textContent)))"""
        return self.browser.execute_async_script(script, selector)

    def picture(self):
        return np.asarray(Image.open(io.BytesIO(self.find("#canvas").screenshot_as_png)).convert("RGB"), int)

    def run(self, script, *arguments):
        self.texts("h1")
        return self.browser.execute_script(script, *arguments)

    def mouse(self):
        from selenium.webdriver import ActionChains

        return ActionChains(self.browser, duration=0)

    def press(self, *keys):
        self.mouse().send_keys(*keys).perform()

    def choose(self, number):
        self.browser.find_elements("css selector", ".card > button")[number].click()

    def time(self):
        return float(self.find("#scrub").get_property("value"))

    def label_position(self, name):
        """Of what the label points at."""
        script = "return [...document.querySelectorAll('.label')].find(n => n.textContent === arguments[0]).dataset"
        return np.array(self.run(script + ".anchor", name).split(","), float)

    def boxes(self, selector):
        script = "return [...document.querySelectorAll(arguments[0])].map(n => n.getBoundingClientRect())"
        return np.array([[[r["left"], r["top"]], [r["right"], r["bottom"]]] for r in self.run(script, selector)])

    def is_in_sight(self, selector):
        script = """const node = document.querySelector(arguments[0]);
            const {x, y, width, height} = node.getBoundingClientRect();
            return node.contains(document.elementFromPoint(x + width / 2, y + height / 2))"""
        return self.run(script, selector)

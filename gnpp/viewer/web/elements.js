// Building the page. Names from users' files only ever become text nodes or attribute values, never markup.

const find = (selector) => document.querySelector(selector);

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);

const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const spelled = ([verb, ...words]) => html("span", {}, html("span", { class: "verb" }, verb), ` ${words.join(" ")}`);

const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

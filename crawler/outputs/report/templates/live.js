// Fetches this page again and changes only what differs, which keeps scroll, focus and selection.
"use strict";

const EVERY_MS = 2000;
const PATIENCE_MS = 10000;
const notice = document.getElementById("lost");
const pulse = document.getElementById("pulse");
let heardAt, heardTitle;

const keyOf = (node) => `${node.nodeName} ${node.id || node.dataset?.part || ""}`;

function patch(shown, fresh) {
  if (shown.isEqualNode(fresh)) return;
  if (shown.nodeType !== Node.ELEMENT_NODE) {
    shown.nodeValue = fresh.nodeValue;
  } else if (shown instanceof SVGElement) {
    shown.replaceWith(fresh);
  } else {
    patchAttributes(shown, fresh);
    patchChildren(shown, fresh);
  }
}

function patchAttributes(shown, fresh) {
  for (const name of shown.getAttributeNames()) {
    // Whether notes are unfolded is the reader's choice.
    if (name !== "open" && !fresh.hasAttribute(name)) shown.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (shown.getAttribute(name) !== value) shown.setAttribute(name, value);
  }
}

function patchChildren(shown, fresh) {
  const unmatched = [...shown.childNodes];
  const pairs = [...fresh.childNodes].map((child) => {
    const index = unmatched.findIndex((old) => keyOf(old) === keyOf(child));
    return [index < 0 ? child : unmatched.splice(index, 1)[0], child];
  });
  for (const old of unmatched) old.remove();
  // Whitespace moves around the elements: an element that moved would lose focus and selection.
  let next = null;
  for (const [node, child] of pairs.reverse()) {
    const inOrder = node !== child && node.nodeType === Node.ELEMENT_NODE && precedes(node, next);
    if (!inOrder && (node === child || node.nextSibling !== next)) shown.insertBefore(node, next);
    next = node;
  }
  for (const [node, child] of pairs) patch(node, child);
}

function precedes(node, next) {
  return !next || node.compareDocumentPosition(next) & Node.DOCUMENT_POSITION_FOLLOWING;
}

function showLive(title) {
  heardAt = new Date();
  document.title = heardTitle = title;
  document.body.classList.remove("lost");
  notice.hidden = true;
  pulse.textContent = "Live";
}

function showLost(why) {
  const text = `${why} This is how things stood on ${heardAt.toLocaleString()}.`;
  if (notice.textContent !== text) notice.textContent = text; // or it is read aloud again
  document.title = `Out of date: ${heardTitle}`;
  document.body.classList.add("lost");
  notice.hidden = false;
  pulse.textContent = "Offline";
}

async function refresh() {
  // Not `location` itself: fetch refuses an address that holds a password.
  const address = location.origin + location.pathname;
  const answer = await fetch(address, {
    headers: { "X-Requested-With": "fetch" },
    signal: AbortSignal.timeout(PATIENCE_MS),
  });
  if (answer.status === 401) {
    showLost("The daemon wants another token: reload the page to give it.");
    return false;
  }
  if (!answer.ok) {
    showLost(`The daemon answers with error ${answer.status}. Still trying.`);
    return true;
  }
  const fresh = new DOMParser().parseFromString(await answer.text(), "text/html");
  patch(document.querySelector("main"), fresh.querySelector("main"));
  showLive(fresh.title);
  if (fresh.body.dataset.code !== document.body.dataset.code) location.reload(); // the daemon was upgraded
  return true;
}

async function keepFresh() {
  for (let more = true; more; ) {
    await new Promise((resolve) => setTimeout(resolve, EVERY_MS));
    if (document.hidden) {
      await new Promise((resolve) => document.addEventListener("visibilitychange", resolve, { once: true }));
    }
    try {
      more = await refresh();
    } catch {
      showLost("The daemon has stopped or cannot be reached. Still trying.");
    }
  }
}

showLive(document.title);
keepFresh();

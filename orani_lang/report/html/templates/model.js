"use strict";
// The page is whole without this script, which adds the search box and labels on hover.
const search = document.getElementById("page-search");
const entries = [...document.querySelectorAll("article")].map((article) => ({
  article,
  words: `${article.id} ${article.querySelector(".label").textContent}`.toLowerCase(),
}));

function filter() {
  const wanted = search.value.toLowerCase().split(/\s+/);
  for (const { article, words } of entries) {
    article.hidden = !wanted.every((word) => words.includes(word));
  }
  for (const section of document.querySelectorAll("section")) {
    section.hidden = !section.querySelector("article:not([hidden])");
  }
  document.getElementById("no-match").hidden = entries.some(({ article }) => !article.hidden);
}

search.hidden = false;
search.addEventListener("input", () => {
  filter();
  scrollTo(0, 0);
});
document.addEventListener("click", (event) => {
  // A link may lead to an entry that the search has hidden.
  if (search.value && event.target.closest("a")) {
    search.value = "";
    filter();
  }
});
document.addEventListener("mouseover", (event) => {
  const link = event.target.closest("a");
  const target = link && document.getElementById(link.getAttribute("href").slice(1));
  if (target?.matches("article")) link.title = target.querySelector(".label").textContent;
});

// Keeps the page up to date. Each answer ends by itself, in page.css.
"use strict";

// An answer can be 0.2 s old when it is sent, take PATIENCE to arrive, and then show for LIFE: under 5 s in all.
const PATIENCE_MS = 1500;
const LIFE_MS = 3000;

async function refresh(part, patience) {
  const asked = Date.now();
  const response = await fetch("/part/" + part.id, { signal: AbortSignal.timeout(patience) });
  const text = await response.text();
  // Timers stand still while a device sleeps, and the date does not.
  if (!response.ok || Date.now() - asked > patience) throw new Error("no timely answer");
  part.innerHTML = text;
}

function keep(part, interval, patience, done) {
  setInterval(() => document.hidden || refresh(part, patience).then(done, () => {}), interval);
}

const now = document.getElementById("now");
if (now) {
  let heard = Date.now();
  // So do the style sheet's, and a hidden tab asks for nothing.
  const judge = () => now.classList.toggle("stale", document.hidden || Math.abs(Date.now() - heard) > LIFE_MS);
  keep(now, 1000, PATIENCE_MS, () => {
    heard = Date.now();
    judge();
  });
  keep(document.getElementById("past"), 20000, 10000);
  setInterval(judge, 250);
  document.addEventListener("visibilitychange", judge);
  window.addEventListener("pageshow", judge);
}

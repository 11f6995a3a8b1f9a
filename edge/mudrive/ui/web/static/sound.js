// Plays the tones and words that mudrive asks for, in turn. Nothing here reaches the network.
const VOLUME = 0.25;
const FADE_S = 0.01;
const wanted = document.getElementById("sound");
let audio = null;
let clip = null;
let lastSeen = null;
let lastUrgent = 0;
let turn = Promise.resolve();

// A browser stays silent until someone has pressed a key or clicked.
for (const gesture of ["keydown", "pointerdown", "click"]) {
  addEventListener(gesture, () => {
    if (navigator.userActivation?.isActive ?? true) (audio ??= new AudioContext()).resume();
  }, { capture: true });
}
export const isSilenced = () => wanted.checked && !audio;
globalThis.speechSynthesis?.getVoices(); // the first call starts loading them

// `sounds` are the latest few, numbered. Those from before the page was opened are skipped.
export function play(sounds) {
  for (const sound of sounds.filter(({ number }) => number > (lastSeen ?? Infinity))) {
    if (!audio || !wanted.checked) continue;
    if (sound.urgent) cutShort(sound.number);
    const overtaken = () => sound.number < lastUrgent;
    const begin = () => overtaken() || (sound.notes ? playNotes(sound.notes) : speak(sound, overtaken));
    turn = turn.then(begin).catch(() => {});
  }
  lastSeen = sounds.at(-1)?.number ?? 0;
}

// The go signal marks a moment, so it waits for nothing.
function cutShort(number) {
  globalThis.speechSynthesis?.cancel();
  clip?.stop();
  lastUrgent = number;
  turn = Promise.resolve();
}

function playNotes(notes) {
  let start = audio.currentTime;
  for (const [hertz, seconds] of notes) {
    if (hertz) {
      const note = new OscillatorNode(audio, { frequency: hertz });
      const level = new GainNode(audio, { gain: 0 });
      level.gain.setTargetAtTime(VOLUME, start, FADE_S / 3);
      level.gain.setTargetAtTime(0, start + seconds - FADE_S, FADE_S / 3);
      note.connect(level).connect(audio.destination);
      note.start(start);
      note.stop(start + seconds);
    }
    start += seconds;
  }
  return new Promise((done) => setTimeout(done, (start - audio.currentTime) * 1000));
}

// Some of a browser's voices send their text to a server, so only a local one is used. Where
// there is none, as is usual on Linux, mudrive renders the words with espeak-ng.
async function speak({ words, number }, overtaken) {
  const voice = globalThis.speechSynthesis?.getVoices()
    .find(({ localService, lang }) => localService && lang.startsWith("en"));
  if (voice) {
    const utterance = Object.assign(new SpeechSynthesisUtterance(words), { voice, rate: 1.2 });
    speechSynthesis.speak(utterance);
    return new Promise((done) => { utterance.onend = utterance.onerror = done; });
  }
  const answer = await fetch(`speech/${number}`);
  const buffer = await audio.decodeAudioData(await answer.arrayBuffer());
  if (overtaken()) return;
  clip = new AudioBufferSourceNode(audio, { buffer });
  clip.connect(audio.destination);
  clip.start();
  return new Promise((done) => { clip.onended = done; });
}

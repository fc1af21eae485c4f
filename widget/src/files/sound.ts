/** Models take WAV or MP3, and browsers record neither. */

const RATE = 16_000;
// Which is about as much WAV as an upload may hold.
const MAX_RECORDING_MS = 10 * 60_000;

export async function toWav(sound: Blob): Promise<Blob> {
  const decoded = await new OfflineAudioContext(1, 1, RATE).decodeAudioData(
    await sound.arrayBuffer(),
  );
  const channels = Array.from({ length: decoded.numberOfChannels }, (_, n) =>
    decoded.getChannelData(n),
  );
  const samples = Int16Array.from({ length: decoded.length }, (_, at) => {
    let mean = 0;
    for (const channel of channels) mean += (channel[at] ?? 0) / channels.length;
    return Math.max(-1, Math.min(1, mean)) * 0x7fff;
  });
  const size = samples.byteLength;
  const format = [
    new Uint16Array([1, 1]),
    new Uint32Array([RATE, RATE * 2]),
    new Uint16Array([2, 16]),
  ];
  const length = (bytes: number): Uint32Array<ArrayBuffer> => new Uint32Array([bytes]);
  const parts = [
    "RIFF",
    length(size + 36),
    "WAVEfmt ",
    length(16),
    ...format,
    "data",
    length(size),
  ];
  return new Blob([...parts, samples], { type: "audio/wav" });
}

/** Returns the function that ends the recording. Rejects if there is no microphone to be had. */
export async function record(onDone: (sound: Blob) => void): Promise<() => void> {
  const stream = await navigator.mediaDevices.getUserMedia({ audio: true });
  const recorder = new MediaRecorder(stream);
  const timer = setTimeout(() => recorder.stop(), MAX_RECORDING_MS);
  recorder.ondataavailable = ({ data }) => {
    clearTimeout(timer);
    for (const track of stream.getTracks()) track.stop();
    onDone(data);
  };
  recorder.start();
  return () => recorder.stop();
}

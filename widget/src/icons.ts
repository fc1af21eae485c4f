/** Outlines on a 24 × 24 grid. */

export const CLOSE = "M6 6l12 12M18 6L6 18";
export const CLEAR = "M4 7h16M9.5 7V4.5h5V7M6.5 7l.8 12.5h9.4l.8-12.5M10.2 11v5M13.8 11v5";
export const EXPAND = "M14 5h5v5M10 19H5v-5M19 5l-5.5 5.5M5 19l5.5-5.5";
export const SHRINK = "M19 10h-5V5M5 14h5v5M14 10l5.5-5.5M10 14l-5.5 5.5";
export const UP = "M12 19V5M6 11l6-6 6 6";
export const DOWN = "M12 5v14M6 13l6 6 6-6";
export const STOP = "M8 8h8v8H8z";
export const CHECK = "M5 12.5l4.5 4.5L19 7.5";
export const NEXT = "M9.5 6l6 6-6 6";
export const OUTWARD = "M8 16l8-8M9.5 8H16v6.5";
export const BUBBLE =
  "M7 4h10a4 4 0 0 1 4 4v6a4 4 0 0 1-4 4h-5l-4 3v-3H7a4 4 0 0 1-4-4V8a4 4 0 0 1 4-4z";
export const PERSON = "M12 12a3.5 3.5 0 1 0 0-7 3.5 3.5 0 0 0 0 7zM5.5 20a6.5 5.5 0 0 1 13 0";
export const THUMB =
  "M8 11v9H4v-9zM8 11l4-7c2 0 2.6 1.5 2.3 3l-.6 3H19a1.5 1.5 0 0 1 1.4 2l-1.9 6.8A1.7 1.7 0 0 1 17 20H8";
export const FILE =
  "M13.5 3H7a1.5 1.5 0 0 0-1.5 1.5v15A1.5 1.5 0 0 0 7 21h10a1.5 1.5 0 0 0 1.5-1.5V8zM13.5 3v5h5";
export const PLAY = "M9 6.5v11l9-5.5z";
export const PIN =
  "M12 21s6.5-6 6.5-11a6.5 6.5 0 0 0-13 0c0 5 6.5 11 6.5 11zM12 12a2 2 0 1 0 0-4 2 2 0 0 0 0 4z";
export const TOOL = "M13 3L5 13.5h6L10 21l9-11h-6.5z";
export const PICTURE = "M4 5h16v14H4zM4 16l5-5 4 4 2.5-2.5L20 17M15.5 9h.01";
export const NOTE =
  "M9 17V6l10-2v11M9 17a2.5 2.5 0 1 1-5 0 2.5 2.5 0 0 1 5 0zM19 15a2.5 2.5 0 1 1-5 0 2.5 2.5 0 0 1 5 0z";
export const MICROPHONE =
  "M9 6a3 3 0 0 1 6 0v5a3 3 0 0 1-6 0zM5.5 11a6.5 6.5 0 0 0 13 0M12 17.5V21";
export const SEARCH = "M16 16l4 4M18 11a7 7 0 1 1-14 0 7 7 0 0 1 14 0z";
export const MORE = "M12 5.3v.4M12 11.8v.4M12 18.3v.4";
export const DOWNLOAD = "M12 4v11M7.5 10.5L12 15l4.5-4.5M5 19.5h14";
export const LIST = "M4.5 7h15M4.5 12h15M4.5 17h9";
export const PLUS = "M12 5v14M5 12h14";
export const BACK = "M14.5 6l-6 6 6 6";
export const COPY = "M9 9h11v11H9zM15 5.5V4H4v11h1.5";
export const AGAIN = "M19.5 12a7.5 7.5 0 1 1-2.6-5.7L19.5 9M19.5 4v5h-5";
export const SPEAKER = "M4 9.5v5h3.5L12 19V5L7.5 9.5zM15.5 9a4 4 0 0 1 0 6M18 6a8 8 0 0 1 0 12";
export const WAVES = "M4 10.5v3M8 7v10M12 4v16M16 8v8M20 10.5v3";

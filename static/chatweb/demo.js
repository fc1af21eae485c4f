window.chatweb ||= [];
window.chatweb.push([
  "tool",
  "set_theme",
  ({ theme }) => {
    document.documentElement.style.colorScheme = theme;
    return { theme };
  },
]);

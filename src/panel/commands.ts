export const CommandIDs = {
  showPanel: 'vigil:show-panel',
  clearHistory: 'vigil:clear-history',
  jumpToRunning: 'vigil:jump-to-running-cell',
  allowDesktopNotices: 'vigil:allow-desktop-notices'
} as const;

export const NO_ARGUMENTS = { args: { type: 'object', properties: {} } };

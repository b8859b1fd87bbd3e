export const CommandIDs = {
  setCellDeadline: 'vigil:set-cell-deadline',
  setNotebookDeadline: 'vigil:set-notebook-deadline',
  extendDeadline: 'vigil:extend-deadline',
  togglePause: 'vigil:toggle-pause',
  runNext: 'vigil:run-next',
  moveUp: 'vigil:move-up-in-queue',
  moveDown: 'vigil:move-down-in-queue',
  runOutdated: 'vigil:run-outdated-cells',
  continueJob: 'vigil:continue-job',
  showCellHistory: 'vigil:show-cell-history',
  saveVariables: 'vigil:save-variables',
  restartAndKeep: 'vigil:restart-and-keep-variables',
  showPanel: 'vigil:show-panel',
  clearHistory: 'vigil:clear-history',
  jumpToRunning: 'vigil:jump-to-running-cell',
  allowDesktopNotices: 'vigil:allow-desktop-notices'
} as const;

/** The `describedBy` of a command that takes no arguments. */
export const NO_ARGUMENTS = { args: { type: 'object', properties: {} } };

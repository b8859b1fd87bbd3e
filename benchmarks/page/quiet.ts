import type { Page } from '@playwright/test';

/**
 * Playwright has Chromium report each websocket frame to it, which costs CPU that no
 * user pays. Only its private API reaches the session that asked for the reports.
 */
export async function stopNetworkReports(page: Page): Promise<void> {
  const { delegate } = (page as any)._connection.toImpl(page);
  await delegate._mainFrameSession._client.send('Network.disable');
}

import type { Report } from "../../harness/result/result.ts";
export const renderHtml = (report: Report) => report.tool.name;

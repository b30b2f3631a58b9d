import { TransportProvider } from "@connectrpc/connect-query";
import { createConnectTransport } from "@connectrpc/connect-web";
import { QueryClient, QueryClientProvider } from "@tanstack/react-query";
import { createRoot } from "react-dom/client";
import { NewestNote } from "./NewestNote";
import { NoteCount } from "./NoteCount";
import { NoteList } from "./NoteList";
import { PinForm } from "./PinForm";

// With useHttpGet, methods marked NO_SIDE_EFFECTS travel as GET.
const transport = createConnectTransport({ baseUrl: "/", useHttpGet: true });

const root = document.getElementById("root");
if (root === null) {
  throw new Error("index.html has no element with the id root");
}
createRoot(root).render(
  <TransportProvider transport={transport}>
    <QueryClientProvider client={new QueryClient()}>
      <main>
        <h1>Pinboard</h1>
        <NoteCount />
        <NewestNote />
        <h2>Pin a note</h2>
        <PinForm />
        <h2>Notes</h2>
        <NoteList />
      </main>
    </QueryClientProvider>
  </TransportProvider>,
);

/** What a policy's calls share, and how that survives an update of the settings. */
@NullMarked
package dev.ballast.core.internal.state;

import org.jspecify.annotations.NullMarked;
